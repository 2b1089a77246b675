export { Anchors, checkCertificateFiles } from './anchors.js';
export { CertificateFault, type Certificate } from './certificate.js';
export { checkChain, checkUsable } from './chain.js';
export { alternativeName, distinguishedName, sameName } from './names.js';
export { ADMIN_UNIT, ensureGeneratedTls, issueCertificate } from './own-ca.js';
export { peerChain, PresentedCertificates } from './presented.js';
export { TlsContexts } from './tls-contexts.js';
export { Watched } from './watched.js';
export { CLIENT_AUTH } from './x509.js';
