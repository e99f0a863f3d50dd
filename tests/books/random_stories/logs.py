"""Records as lines of a story's log."""


def event_line(event):
    words = [
        f"      {event.reference or '-'}#{event.sequence}",
        event.livemode is False and "(test)",
        event.correction and f"correction:{event.correction}",
        f"{event.type} {event.provider_movement_id} {event.amount and event.amount.minor}",
        event.tip and f"tip={event.tip.minor}",
        f"{event.check.result} {event.net_change_minor:+} = {event.totals.net_minor}",
        event.order_status,
        event.ship and "SHIP",
    ]
    return " ".join(filter(None, words))


def letter_line(letter):
    return (
        f"      {letter.id[:9]} {letter.reason} {letter.kind}.{letter.status} "
        f"{letter.provider_movement_id} ref={letter.reference or '-'} "
        f"holds {letter.net_change_minor}: {letter.message}"
    )
