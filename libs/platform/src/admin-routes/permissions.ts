const RESOURCES = [
  'users',
  'clients',
  'tokens',
  'revocations',
  'signing',
  'policies',
  'credentials',
  'approvals',
  'audit',
  'api-keys',
] as const;

export type Permission = 'admin' | 'credentials:list' | `${(typeof RESOURCES)[number]}:${'read' | 'write'}`;

export const PERMISSIONS: readonly Permission[] = [
  'admin',
  ...RESOURCES.flatMap((resource) => [`${resource}:read`, `${resource}:write`] as const),
  'credentials:list',
];
