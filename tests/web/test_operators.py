from pydantic import SecretStr

from minorunit.web.operators import Operators

ADA, BO = SecretStr("a" * 16), SecretStr("b" * 16)


def test_a_ticket_holds_for_one_operator_one_purpose_and_its_lifetime():
    operators = Operators({"ada": ADA, "bo": BO})
    ticket = operators.ticket("session", "ada", 60_000)
    assert Operators({"ada": ADA}).with_ticket("session", ticket) == "ada"

    assert operators.with_ticket("link", ticket) is None
    assert operators.with_ticket("session", ticket.replace(b"ada".hex(), b"bo".hex(), 1)) is None
    assert operators.with_ticket("session", operators.ticket("session", "ada", -1)) is None
    assert Operators({"ada": BO}).with_ticket("session", ticket) is None
    for junk in ("", ".", f"{b'ada'.hex()}.x.y", "\udcff.é"):
        assert operators.with_ticket("session", junk) is None
        assert operators.with_token(junk) is None
