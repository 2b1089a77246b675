"""Goes through each grant with Authlib on its default settings, and prints what it got."""

import json
import os

import requests
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc7523 import PrivateKeyJWT
from authlib.oauth2.rfc9068 import JWTBearerTokenValidator
from authlib.oidc.core import CodeIDToken
from authlib.oidc.discovery import OpenIDProviderMetadata
from joserfc import jwt
from joserfc.jwk import KeySet

given = json.loads(os.environ["GIVEN"])
metadata = OpenIDProviderMetadata(requests.get(given["issuer"] + "/.well-known/openid-configuration").json())
metadata.validate()
keys = KeySet.import_key_set(requests.get(metadata["jwks_uri"]).json())
token_url = metadata["token_endpoint"]
credentials = (given["clientId"], given["clientSecret"])


class Validator(JWTBearerTokenValidator):
    def get_jwks(self):
        return keys


def subject_of(token):
    validator = Validator(issuer=given["issuer"], resource_server="api")
    claims = validator.authenticate_token(token["access_token"])
    validator.validate_token(claims, ["a"], None)
    return claims["sub"]


got = {"machine": subject_of(OAuth2Session(*credentials, scope="a").fetch_token(token_url))}
got["password"] = subject_of(OAuth2Session(*credentials).fetch_token(token_url, username=given["username"], password=given["password"]))

by_key = OAuth2Session(given["keyClientId"], given["privateKey"], token_endpoint_auth_method="private_key_jwt")
by_key.register_client_auth_method(PrivateKeyJWT(token_url))
got["byKey"] = subject_of(by_key.fetch_token(token_url))

app = OAuth2Session(*credentials, scope="openid email offline_access a", redirect_uri=given["callback"])
url, _state = app.create_authorization_url(metadata["authorization_endpoint"], nonce="a nonce")
token = app.fetch_token(token_url, authorization_response=requests.post(given["person"], data=url).text)
expected = {"nonce": "a nonce", "client_id": given["clientId"], "access_token": token["access_token"]}
id_token = jwt.decode(token["id_token"], keys)
claims = CodeIDToken(id_token.claims, id_token.header, params=expected)
claims.validate()
got["signedIn"] = claims["sub"]
got["email"] = app.get(metadata["userinfo_endpoint"]).json()["email"]

token = app.refresh_token(token_url)
got["refreshed"] = subject_of(token)
app.revoke_token(metadata["revocation_endpoint"]).raise_for_status()
got["activeAfterRevoking"] = app.introspect_token(metadata["introspection_endpoint"], token["access_token"]).json()["active"]
print(json.dumps(got))
