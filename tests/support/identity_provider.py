"""An OpenID Connect provider on loopback, with the code flow and PKCE, that signs in whoever `claims` describes."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import ec

CLIENT, SECRET = "egmlab", "the-client-secret"


class IdentityProvider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.claims, self.grants = {}, {}
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    @property
    def setting(self):
        entry = {"id": "clinic", "name": "Clinic ID", "issuer": self.issuer, "client_id": CLIENT}
        return json.dumps([entry | {"client_secret": SECRET}])

    def stop(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, address = self.server, urlsplit(self.path)
        if address.path == "/authorize":
            asked, code = dict(parse_qsl(address.query)), secrets.token_hex()
            provider.grants[code] = asked
            self._reply(302, {}, f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}")
        elif address.path == "/userinfo":
            self._reply(200, provider.claims)
        elif address.path == "/keys":
            self._reply(200, {"keys": [jwt.algorithms.ECAlgorithm.to_jwk(provider.key.public_key(), as_dict=True)]})
        else:
            paths = {"authorization_endpoint": "authorize", "token_endpoint": "token", "userinfo_endpoint": "userinfo"}
            places = {name: f"{provider.issuer}/{path}" for name, path in (paths | {"jwks_uri": "keys"}).items()}
            self._reply(200, {"issuer": provider.issuer, **places})

    def do_POST(self):
        provider = self.server
        given = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        asked = provider.grants.pop(given["code"], {})
        proof = base64.urlsafe_b64encode(hashlib.sha256(given["code_verifier"].encode()).digest()).decode().rstrip("=")
        expected = (SECRET, asked.get("code_challenge"), asked.get("redirect_uri"))
        if (given["client_secret"], proof, given["redirect_uri"]) != expected:
            return self._reply(400, {"error": "invalid_grant"})
        claims = {"iss": provider.issuer, "aud": CLIENT, "exp": time.time() + 300} | provider.claims
        return self._reply(200, {"access_token": "opaque", "id_token": jwt.encode(claims, provider.key, "ES256")})

    def _reply(self, status, body, location=None):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        if location:
            self.send_header("Location", location)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *arguments):
        pass
