"""A SAS that is bound to a user: it goes with that user's token, and the token goes nowhere else."""

import time
from datetime import UTC, datetime, timedelta

import pytest
from azure.storage.blob import UserDelegationKey, generate_container_sas

from blobtui import demo
from blobtui.connect.connection import Request, resolve
from blobtui.connect.profiles import ConnectionSettings
from blobtui.demo.signatures import delegation_key
from blobtui.rest import Address, BlobClient, EntraToken, InvalidInput, SasToken, ServiceError
from blobtui.rest.auth.user_bound import UserBoundSas
from blobtui.rest.links import can_sign
from tests.support import entra
from tests.support.server import serve

BLOB = Address("box", "b")
AZURE = "https://acct.blob.core.windows.net/box"
ELSEWHERE = "https://files.example.invalid/box"


def sas_for(user):
    """Signed by the official SDK. `entra.token` is for the user "someone"."""
    start, end = (f"{datetime.now(UTC) + timedelta(hours=hours):%Y-%m-%dT%H:%M:%SZ}" for hours in (-1, 1))
    fields = {
        "skoid": "boss",
        "sktid": entra.TENANT,
        "skt": start,
        "ske": end,
        "sks": "b",
        "skv": "2025-11-05",
    }
    key = UserDelegationKey()
    key.signed_oid, key.signed_tid, key.signed_start, key.signed_expiry, *rest = fields.values()
    key.signed_service, key.signed_version = rest
    key.value = delegation_key(fields)
    token = generate_container_sas(
        demo.ACCOUNT, "box", user_delegation_key=key, permission="rl", expiry=end, user_delegation_oid=user
    )
    if user and "sduoid=" not in token:
        pytest.skip("the SDK that goes with the lowest azure-core cannot bind a SAS to a user")
    return token


def connect(location, env=None, **options):
    return resolve(Request(location, **options), ConnectionSettings(), env or {}, print)


@pytest.fixture
def with_az(tmp_path, monkeypatch):
    entra.install_az(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    return {"PATH": str(tmp_path)}


async def test_it_works_with_the_users_sign_in_and_grants_only_its_own_rights(service, with_az, tmp_path):
    service.add_blob("box", "b", b"data")
    certificates = entra.Certificates(tmp_path)
    with serve(service.handle, tls=certificates.server_context) as server:
        found = connect(f"{server.url}/{demo.ACCOUNT}/box?{sas_for('someone')}", with_az)
        async with BlobClient(found.endpoint, found.credential, ca_bundle=str(certificates.bundle)) as client:
            assert (await client.get_blob(BLOB)).size == 4
            with pytest.raises(ServiceError, match="lacks the 'w'"):
                await client.set_tier(BLOB, "Cool")
            assert not can_sign(client)
    assert found.credential.identity.endswith("with Entra: ops@contoso.example")
    assert f"--tenant {entra.TENANT}" in (tmp_path / "az.log").read_text()


async def test_a_refusal_says_whose_sas_it_is(wire):
    alone = SasToken(sas_for("another"))
    with pytest.raises(ServiceError, match=r"only for the user with object ID another.*without a sign-in"):
        await wire.client(alone).get_blob(BLOB)
    token = EntraToken(lambda *_: (entra.token("ann"), time.time() + 3600))
    with pytest.raises(ServiceError, match=r"object ID another.*you are someone \(Entra: ann\)"):
        await wire.client(UserBoundSas(alone.sas, token)).get_blob(BLOB)


def test_the_token_is_not_for_a_host_that_only_the_sas_names(with_az):
    sas = sas_for("someone")
    string = f"BlobEndpoint=https://files.example.invalid;SharedAccessSignature={sas}"
    for location, env, options in (
        (f"{ELSEWHERE}?{sas}", {}, {}),
        (f"{ELSEWHERE}?{sas}", {}, {"auth": "sas"}),
        (string, {}, {}),
        ("az://box", {"AZURE_STORAGE_CONNECTION_STRING": string}, {}),
    ):
        with pytest.raises(InvalidInput, match="not an Azure address"):
            connect(location, with_az | env, **options)
    with pytest.raises(InvalidInput, match="never sent over plain HTTP"):
        connect(f"http://127.0.0.1:1/acct/box?{sas}", with_az, auth="cli")
    assert isinstance(connect(f"{ELSEWHERE}?{sas}", auth="cli").credential, UserBoundSas)


def test_auth_chooses_the_sign_in_and_without_one_the_need_is_explained():
    sas = sas_for("someone")
    with pytest.raises(InvalidInput, match=r"object ID someone.*az login"):
        connect(f"{AZURE}?{sas}")
    from_env = connect(AZURE, {"AZURE_STORAGE_SAS_TOKEN": sas}, auth="device-code")
    assert isinstance(from_env.credential, UserBoundSas)
    for unbound in (sas_for(None), "sv=cut-short"):
        env = {"AZURE_STORAGE_SAS_TOKEN": unbound}
        found = connect("az://box", env, endpoint=AZURE.removesuffix("/box"), auth="device-code")
        assert isinstance(found.credential, EntraToken)
