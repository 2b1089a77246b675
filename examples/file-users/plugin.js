import { readFile } from 'node:fs/promises';
import { hash, verify } from 'argon2';
import { z } from 'zod';

export default {
  sdkVersion: 1,
  capabilities: ['password', 'health'],
  settings: z.object({ file: z.string().meta({ format: 'path' }) }),

  async create({ settings, queueHash }) {
    const read = async () => JSON.parse(await readFile(settings.file, 'utf8'));
    const toUser = ({ id, username, roles }) => ({ id, username, roles });
    // Checked in place of an unknown user's hash, so that both take as long.
    const decoy = await hash(crypto.randomUUID());
    return {
      async verifyPassword(username, password) {
        const found = (await read()).find((each) => each.username === username.trim().toLowerCase());
        const isRight = await queueHash(() => verify(found?.hash ?? decoy, password));
        return found && isRight ? { user: toUser(found) } : { refused: 'no match', userId: found?.id };
      },
      async findUser(id) {
        const found = (await read()).find((each) => each.id === id);
        return found && toUser(found);
      },
      async checkHealth() {
        await read();
      },
    };
  },
};
