"""An OpenID Connect provider on loopback: the code flow with PKCE, one-time codes and signed tokens."""

import base64
import hashlib
import secrets
import time
from urllib.parse import parse_qsl, urlencode

from joserfc import jwt
from joserfc.jwk import RSAKey

CLIENT = "monitor"


class Provider:
    """Logs in whoever `account` names, for `seconds`. The browser comes to `front`, and the dashboard to `back`."""

    def __init__(self, front, back, redirect):
        self.account, self.seconds, self.redirect = {}, 600, redirect
        self.key, self.issuer, self.codes = RSAKey.generate_key(2048, {"kid": "one"}), back.url, {}
        self.metadata_url = f"{back.url}/.well-known/openid-configuration"
        metadata = {
            "issuer": self.issuer,
            "authorization_endpoint": f"{front.url}/authorise",
            "token_endpoint": f"{back.url}/token",
            "jwks_uri": f"{back.url}/keys",
            "code_challenge_methods_supported": ["S256"],
        }
        front.routes["/authorise"] = self.authorise
        back.routes |= {
            "/.well-known/openid-configuration": lambda request: (200, metadata),
            "/token": self.token,
            "/keys": lambda request: (200, {"keys": [self.key.as_dict(private=False)]}),
        }

    def authorise(self, request):
        asked, code = request.query, secrets.token_hex()
        if (asked["client_id"], asked["redirect_uri"], asked["response_type"]) != (CLIENT, self.redirect, "code"):
            return 400, "not registered"
        self.codes[code] = asked
        return 302, "", {"Location": f"{self.redirect}?{urlencode({'code': code, 'state': asked['state']})}"}

    def token(self, request):
        form = dict(parse_qsl(request.body.decode()))
        asked = self.codes.pop(form["code"], None)
        proof = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).decode().rstrip("=")
        if not asked or proof != asked["code_challenge"]:
            return 400, {"error": "invalid_grant"}
        now = int(time.time())
        claims = {"iss": self.issuer, "sub": "1", "aud": CLIENT, "iat": now, "exp": now + self.seconds}
        signed = jwt.encode({"alg": "RS256", "kid": "one"}, claims | {"nonce": asked["nonce"]} | self.account, self.key)
        return 200, {"access_token": "t", "token_type": "Bearer", "id_token": signed}
