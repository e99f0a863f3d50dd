"""For providers that sign with a private key. Samples are signed with a key of the user's own."""

from functools import lru_cache

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from pydantic import SecretStr

from minorunit.providers.kit.provider import Account


def new_sample_key() -> str:
    return (
        rsa.generate_private_key(public_exponent=65537, key_size=2048)
        .private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        .decode()
    )


def sample_key(account: Account, pem: SecretStr | None) -> rsa.RSAPrivateKey:
    """Raises `ValueError`. Whoever holds this key can write callbacks, so it is for test mode."""
    if pem is None or account.mode != "test":
        raise ValueError(
            f"only {account.provider.title} can sign its callbacks; to sign samples, the account "
            'needs mode = "test" and a sample_key (make one with: openssl genrsa 2048)'
        )
    return _private_key(pem.get_secret_value())


@lru_cache(maxsize=16)
def _private_key(pem: str) -> rsa.RSAPrivateKey:
    try:
        key = serialization.load_pem_private_key(pem.encode(), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise ValueError("sample_key is not an unencrypted RSA private key in PEM form")
    return key
