import { Controller, Get, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { addressKey, answeredNotModified, Limited, originOf, Public, Requires, sendJson } from '#platform';
import { ChangeMark } from '../revocation/index.js';
import { Drafter } from './drafter.js';
import { EditionStore } from './edition-store.js';
import { Editions } from './editions.js';
import { usage, type Usage } from './usage.js';
import { UsageStore } from './usage-store.js';

const answer = z.object({
  bundle: z.string().meta({ description: "The bundle's exact text." }),
  signature: z.string().meta({ description: 'A detached JWS over that text.' }),
  digest: z.string().meta({ description: 'Its SHA-256, in hex.' }),
  blobSignature: z
    .string()
    .meta({ description: 'A plain signature over it, in base64, for cosign and OpenSSL.' }),
});

const MayExport = Requires('revocations:read', {
  summary: 'Export the signed revocation bundle',
  answer,
  refusals: [409],
});

async function send(editions: Editions, request: Request, response: Response): Promise<void> {
  const { edition, json } = await editions.current();
  if (!answeredNotModified(request, response, edition.digest)) sendJson(response, 200, json);
}

const latest = z.object({
  edition: z
    .object({ bundleId: z.string(), sequence: z.int(), issuedAt: z.iso.datetime(), keyId: z.string() })
    .optional(),
});

export type LatestEdition = z.output<typeof latest>;

@Controller('internal/revocations')
export class ExportController {
  constructor(
    private readonly editions: Editions,
    private readonly stored: EditionStore,
    private readonly surveys: UsageStore,
    private readonly drafter: Drafter,
    private readonly mark: ChangeMark,
  ) {}

  @Get('usage')
  @Requires('revocations:read', {
    summary: 'Say how full the bundle and its shares were when they were last measured',
    answer: usage,
  })
  async usage(): Promise<Usage> {
    return (await this.surveys.usage()) ?? (await this.drafter.draft(await this.mark.read())).usage;
  }

  @Get('edition')
  @Requires('revocations:read', {
    summary: 'Name the edition that was last exported, and make none',
    answer: latest,
  })
  async latest(): Promise<LatestEdition> {
    return latest.parse({ edition: (await this.stored.head())?.value });
  }

  @Get('export')
  @MayExport
  get(@Req() request: Request, @Res() response: Response): Promise<void> {
    return send(this.editions, request, response);
  }
}

/** For resource servers, to which a proxy does not open `/internal`. */
@Controller('revocations')
export class GuardedExportController {
  constructor(private readonly editions: Editions) {}

  @Get('export')
  @MayExport
  get(@Req() request: Request, @Res() response: Response): Promise<void> {
    return send(this.editions, request, response);
  }
}

@Controller('revocations')
export class PublicExportController {
  constructor(private readonly editions: Editions) {}

  @Get('export')
  @Public()
  @Limited('internal', (request) => `export ${addressKey(originOf(request))}`)
  get(@Req() request: Request, @Res() response: Response): Promise<void> {
    return send(this.editions, request, response);
  }
}
