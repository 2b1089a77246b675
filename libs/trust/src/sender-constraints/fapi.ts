/** FAPI 2.0 Security Profile §5.4.1. `Ed25519` is the name that RFC 9864 gives to EdDSA on that curve. */
export const FAPI_ALGORITHMS = ['PS256', 'ES256', 'EdDSA', 'Ed25519'];
