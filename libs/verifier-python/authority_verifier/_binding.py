"""Checks that a token comes from its holder: RFC 9449 §7 and RFC 8705 §3."""

from dataclasses import dataclass, field

from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import InvalidVersion, load_pem_x509_certificate

from ._claims import Claims
from ._encoding import sha256
from ._errors import VerificationError
from ._options import Certificate, Options
from ._proof import Dpop, Proof, read_proof


@dataclass(frozen=True)
class Presentation:
    """A token, and what came with it to show that the caller is its holder."""

    token: str = field(repr=False)
    dpop: Dpop | None
    certificate: Certificate | None


def _has_thumbprint(certificate: Certificate | None, thumbprint: object) -> bool:
    if isinstance(certificate, str):
        try:
            certificate = load_pem_x509_certificate(certificate.encode()).public_bytes(Encoding.DER)
        except (ValueError, InvalidVersion):
            return False
    return certificate is not None and sha256(certificate) == thumbprint


def check_binding(presented: Presentation, claims: Claims, bound: bool, options: Options) -> Proof | None:
    """Returns the proof, if one came, which the caller must still claim in the replay store."""
    binding, dpop = claims.get("cnf", {}), presented.dpop
    if "cnf" not in claims:
        if bound:
            raise VerificationError("binding_required", "The token must be bound to its holder")
    elif not binding or binding.keys() - {"jkt", "x5t#S256"}:
        raise VerificationError("unsupported_binding", "The token is bound in a way that is not understood")
    if "x5t#S256" in binding and not _has_thumbprint(presented.certificate, binding["x5t#S256"]):
        raise VerificationError(
            "certificate_mismatch", "The token is bound to a certificate that was not presented"
        )
    if "jkt" not in binding and not dpop:
        return None
    if not dpop or not dpop.proof:
        raise VerificationError("proof_required", 'Send the token as "Authorization: DPoP", with a proof')
    if not dpop.url:
        raise VerificationError(
            "invalid_proof", "This service cannot check DPoP proofs until its public_url is set"
        )
    proof = read_proof(dpop, presented.token, options)
    if proof.thumbprint != binding.get("jkt"):
        raise VerificationError("proof_key_mismatch", "The token is not bound to the proof's key")
    return proof
