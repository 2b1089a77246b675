"""How far a verifier has come, so that it never goes back."""

from ._bundle import Edition, VerifiedBundle
from ._bundle_schema import RevocationEntry, seconds_of
from ._errors import VerificationError


class Position(Edition):
    revokedKeys: list[RevocationEntry]


def _is_older(bundle: Edition, last: Edition) -> bool:
    if bundle["bundleId"] == last["bundleId"]:
        return bundle["sequence"] < last["sequence"]
    return seconds_of(bundle["issuedAt"]) <= seconds_of(last["issuedAt"])


def advance(reached: list[Position], bundle: VerifiedBundle) -> Position:
    """The position after taking a bundle. Raises if one of those reached forbids that."""
    remembered = [entry for last in reached for entry in last["revokedKeys"]]
    listed = [entry for entry in bundle["revocations"] if entry["category"] == "key"]
    revoked = {entry["revocationId"]: entry for entry in remembered + listed}
    if bundle["keyId"] in revoked:
        raise VerificationError("bundle_invalid", "The bundle is signed by a revoked key")
    for last in reached:
        # What a revoked key signed counts for nothing: its thief may have run the sequence far ahead.
        if last["keyId"] not in revoked and _is_older(bundle, last):
            raise VerificationError(
                "bundle_rolled_back",
                f"The bundle (sequence {bundle['sequence']}, {bundle['issuedAt']}) is older than "
                f"one already taken (sequence {last['sequence']}, {last['issuedAt']})",
            )
    return Position(
        issuer=bundle["issuer"],
        bundleId=bundle["bundleId"],
        sequence=bundle["sequence"],
        issuedAt=bundle["issuedAt"],
        keyId=bundle["keyId"],
        revokedKeys=list(revoked.values()),
    )
