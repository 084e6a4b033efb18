"""The simulated account's name, key, endpoint and tenant."""

import base64

ACCOUNT = "contosoarchive"
ACCOUNT_KEY = base64.b64encode(b"blobtui demo key, not a secret. " * 2).decode()
# The .invalid domain never resolves, so a request that escapes the transport reaches nobody.
ENDPOINT = f"https://{ACCOUNT}.blob.demo.invalid"
TENANT = "00000000-0000-4000-8000-00000000de40"
PRINCIPAL = "00000000-0000-4000-8000-000000000001"
