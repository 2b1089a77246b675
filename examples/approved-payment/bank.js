// An API that pays only what two people have approved, and only once.
import { once } from 'node:events';
import express from 'express';
import { VerificationError, Verifier } from 'authority/verifier';

export async function startBank({ issuer, apiKey }) {
  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const publicUrl = `http://127.0.0.1:${server.address().port}`;
  const verifier = new Verifier({ issuer, apiKey, publicUrl, audience: 'bank', stateFile: false });

  app.post('/payments', express.json(), async (request, response) => {
    try {
      await verifier.verifyActionRequest(request, {
        action: 'payments.send',
        parameters: request.body,
        approvals: 2,
        bound: true,
      });
      response.json({ result: 'paid' });
    } catch (error) {
      if (!(error instanceof VerificationError)) throw error;
      response.status(error.status).json({ result: error.code });
    }
  });

  const stop = () => (verifier.close(), server.close());
  return { url: publicUrl, stop };
}
