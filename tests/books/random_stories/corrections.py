"""The three forms of a correction, which released subscribers already read rightly."""

_CAUSES = ("price", "tie", "no_charge", "reference", "extra", "audit")


def wrong_form(event, order):
    """In words, or None if it is right."""
    net_minor = event.net_change_minor
    if event.correction not in _CAUSES:
        return f"the cause {event.correction} is unknown"
    if not net_minor:
        return _wrong_status_form(event, order)
    form = ("succeeded", False) if net_minor > 0 else ("canceled", True)
    if (event.status, event.reversal) != form:
        return f"{net_minor:+} is told as {event.type}, with reversal {event.reversal}"
    stated_minor = sum(each.minor for each in (event.amount, event.tip, event.surcharge) if each)
    if stated_minor != abs(net_minor):
        return f"{net_minor:+} is told with amounts of {stated_minor}"
    return None


def _wrong_status_form(event, order):
    if event.type != "payment.authorized":
        return f"a change of status is told as {event.type}"
    if order is None or not order.told_prices_minor:
        return None
    # A recurring order's payment keeps the price that it paid.
    prices_minor = order.told_prices_minor if order.recurring else [order.price_minor]
    if event.amount.currency != "USD":
        prices_minor = list(map(order.converted_minor, prices_minor))
    return None if event.amount.minor in prices_minor else f"{event.amount} is not the price"
