/** `npm test` must work without a registry, so the two packages come from this clone. */
export default function (guide) {
  guide.replace(
    'npm install argon2 zod',
    'mkdir node_modules && ln -s "$AUTHORITY_SOURCE"/node_modules/{argon2,zod} node_modules/',
  );
}
