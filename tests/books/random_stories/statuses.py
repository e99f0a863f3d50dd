"""The status that an order truly has. Where the rules leave room, there are several."""


def true_statuses(order, price_minor, counted, uncounted, leeway_minor):
    """`uncounted` payments came to nothing, and may or may not show in the status.

    `leeway_minor` is the least and the most by which a paid order may be short.
    """
    cover_minor = sum(each.cover_minor(order) for each in counted)
    net_minor = sum(each.kept_for_minor(order) for each in counted)
    has_free = any(not each.amount_minor for each in counted)
    # Less than one minor unit of the paid currency is lost in rounding.
    units_minor = [each.worth(order) for each in counted] or [1]
    short_minor = price_minor - cover_minor
    least_minor, most_minor = leeway_minor
    has_paid = cover_minor > 0
    # What is owed under a quote is rounded already, perhaps up.
    sure_minor = min(units_minor) / 2 if order.has_quote else min(units_minor)
    must_be_paid = has_paid and short_minor - least_minor < sure_minor
    may_be_paid = has_paid and short_minor - most_minor < max(units_minor)
    if order.by_subtotal and any(each.kept_minor < 0 for each in counted) and len(counted) > 1:
        # Nothing says what share of a subtotal is lost with money that went back twice.
        must_be_paid, may_be_paid = False, net_minor > 0 or has_free
    if must_be_paid:
        return {"paid"}

    statuses = {"paid"} if may_be_paid else set()
    has_gone_back = any(each.back_minor(order) for each in counted)
    # A free payment is something captured, and no money.
    for has_money in {net_minor > 0, net_minor > 0 or has_free}:
        if has_gone_back or any(each.back_minor(order) for each in uncounted):
            statuses.add("part_refunded" if has_money else "refunded")
        if not has_gone_back:
            statuses.add("part_paid" if has_money else "unpaid")
    return statuses
