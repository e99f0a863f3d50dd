import pytest
from examplepay import ExamplePay

from minorunit.plugin import CONFORMANCE_CHECKS


@pytest.mark.parametrize("check", CONFORMANCE_CHECKS)
def test_conformance(check):
    check(ExamplePay())
