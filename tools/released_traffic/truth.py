"""The table of each order's truth, beside what the release told of it."""

from tools.released_traffic.subscribers_view import events_of, view_of


def truth_rows(fixture_set, events):
    """Fails if the release was right on an order that is filed as wrong, or the other way."""
    rows = [_row(each, events, is_wrong=False) for each in fixture_set.right]
    rows += [_row(each, events, is_wrong=True) for each in fixture_set.wrong]
    misfiled = [row for row in rows if _is_misfiled(row)]
    assert not misfiled, misfiled
    return rows


def _row(order, events, is_wrong):
    told, own = (
        view_of(events, order.reference, order.unnamed_ids),
        events_of(events, order.reference),
    )
    return {
        "reference": order.reference,
        "net_minor": order.net_minor,
        "status": order.status,
        "is_wrong": is_wrong,
        "was_paid": told.was_paid,
        "told_net_minor": told.net_minor,
        "told_status": told.status,
        "predates_status": bool(own) and "order_status" not in own[-1],
        "unnamed_ids": list(order.unnamed_ids),
        "needs": list(order.needs),
    }


def _is_misfiled(row):
    has_sum = row["told_net_minor"] == row["net_minor"]
    if row["predates_status"]:
        return not (has_sum or row["is_wrong"])
    return row["is_wrong"] == (has_sum and row["told_status"] == row["status"])
