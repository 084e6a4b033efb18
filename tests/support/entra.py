"""Loopback stand-ins for Entra ID, Resource Manager and the Azure CLI."""

import base64
import json
import ssl
import sys
import time
from urllib.parse import parse_qs

import httpx
import trustme

TENANT = "00000000-1111-2222-3333-444444444444"


def token(who, tenant=TENANT, lifetime=3600):
    """Unsigned, which is all that Azurite's basic OAuth asks for."""
    now = int(time.time())
    claims = {"aud": "https://storage.azure.com", "iss": f"https://sts.windows.net/{tenant}/", "tid": tenant}
    claims |= {"iat": now - 60, "nbf": now - 60, "exp": now + lifetime, "upn": who, "oid": "someone"}
    parts = (
        base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=")
        for part in ({"alg": "none", "typ": "JWT"}, claims)
    )
    return b".".join([*parts, b"c2lnbmF0dXJl"]).decode()


class Certificates:
    def __init__(self, folder):
        authority = trustme.CA()
        leaf = authority.issue_cert("127.0.0.1")
        self.bundle, self.certificate, self.key = (
            folder / f"{name}.pem" for name in ("ca", "certificate", "key")
        )
        authority.cert_pem.write_to_path(self.bundle)
        leaf.cert_chain_pems[0].write_to_path(self.certificate)
        leaf.private_key_pem.write_to_path(self.key)
        self.server_context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        leaf.configure_cert(self.server_context)


def install_az(folder, who="ops@contoso.example"):
    """An `az` that is logged in as `who`, or not at all. It notes its arguments in `az.log`."""
    answer = {"accessToken": token(who), "expires_on": int(time.time()) + 3600}
    body = (
        f"print({json.dumps(answer)!r})"
        if who
        else "sys.exit(\"ERROR: Please run 'az login' to setup account.\")"
    )
    script = folder / "az"
    script.write_text(
        f"#!{sys.executable}\nimport sys\nprint(*sys.argv[1:], file=open(__file__ + '.log', 'a'))\n{body}\n"
    )
    script.chmod(0o755)


class Authority:
    """A handler for `serve`: the token endpoints, a managed identity endpoint and Resource Manager."""

    def __init__(self, accounts=()):
        self.accounts = accounts
        self.code_entered = True
        self.codes_issued = 0

    def __call__(self, request):
        path, origin = request.url.path, str(request.url.copy_with(raw_path=b"/")).rstrip("/")
        base = f"{origin}/{path.split('/')[1]}"
        form = {name: values[0] for name, values in parse_qs(request.content.decode()).items()}
        if path.endswith("openid-configuration"):
            endpoints = {"token": "token", "authorization": "authorize", "device_authorization": "devicecode"}
            return _json(
                {f"{k}_endpoint": f"{base}/oauth2/v2.0/{v}" for k, v in endpoints.items()}
                | {"issuer": f"{base}/v2.0"}
            )
        if path.endswith("devicecode"):
            self.codes_issued += 1
            return _json(
                {
                    "user_code": "WXYZ1234",
                    "device_code": "d",
                    "verification_uri": f"{origin}/device",
                    "expires_in": 900,
                    "interval": 1,
                    "message": "",
                }
            )
        if path == "/identity":
            return _json(
                {
                    "access_token": token("the-vm"),
                    "expires_on": int(time.time()) + 3600,
                    "resource": "",
                    "token_type": "Bearer",
                }
            )
        if path.endswith("token"):
            return self._token(form, base)
        if path == "/subscriptions":
            return _json(
                {
                    "value": [
                        {"subscriptionId": "s1", "displayName": "Operations"},
                        {"subscriptionId": "closed"},
                    ]
                }
            )
        if path.startswith("/subscriptions/s1/"):
            return _json(
                {
                    "value": [
                        {"location": "westeurope", "properties": {"primaryEndpoints": {"blob": url}}}
                        for url in self.accounts
                    ]
                }
            )
        return _json({}, 403)

    def _token(self, form, base):
        if form.get("client_secret", "the-right-secret") != "the-right-secret":
            return _json(
                {
                    "error": "invalid_client",
                    "error_description": "AADSTS7000215: Invalid client secret provided.",
                },
                401,
            )
        who = (
            "workload"
            if "client_assertion" in form
            else "principal"
            if "client_secret" in form
            else "device-user"
        )
        answer = {"access_token": token(who), "expires_in": 3600, "token_type": "Bearer"}
        if who == "device-user":
            if not self.code_entered:
                return _json({"error": "authorization_pending"}, 400)
            claims = {
                "iss": f"{base}/v2.0",
                "aud": form["client_id"],
                "sub": "s",
                "tid": TENANT,
                "preferred_username": who,
            }
            claims |= {"iat": int(time.time()), "exp": int(time.time()) + 3600}
            account = json.dumps({"uid": "someone", "utid": TENANT}).encode()
            answer |= {"refresh_token": "refresh", "client_info": base64.urlsafe_b64encode(account).decode()}
            answer["id_token"] = (
                f"e30.{base64.urlsafe_b64encode(json.dumps(claims).encode()).decode().rstrip('=')}.x"
            )
        return _json(answer)


def _json(content, status=200):
    return httpx.Response(status, json=content)
