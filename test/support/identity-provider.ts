import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SignJWT, decodeJwt } from 'jose';
import Provider from 'oidc-provider';

export const AUDIENCE = 'https://api.example/';
const SECRET = 'a secret of the tests';

export function newKey() {
  const pair = generateKeyPairSync('rsa', { modulusLength: 2048 });
  return { ...pair, kid: randomUUID() };
}

/** The real oidc-provider on loopback. Its clients `<tenant>.<user>` get access tokens as JWTs. */
export async function startProvider(firstKey) {
  const server = createServer((request, response) => {
    if (request.method === 'GET') own.fetched.push(request.url);
    if (own.instead) own.instead(request, response);
    else void callback(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${server.address().port}`;
  let callback;
  let signingKey;

  const own = {
    issuer,
    /** The paths of discovery and of the keys, as often as they were asked for. */
    fetched: [],
    /** Answers in the provider's place while it is set. */
    instead: undefined,

    /** Publishes these keys, and signs with the first. */
    useKeys(...keys) {
      [signingKey] = keys;
      callback = new Provider(issuer, configuration(keys)).callback();
    },

    async tokenFor(client, resource = AUDIENCE) {
      const response = await fetch(`${issuer}/token`, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${client}:${encodeURIComponent(SECRET)}`)}` },
        body: new URLSearchParams({ grant_type: 'client_credentials', resource }),
      });
      const answer = await response.json();
      if (!answer.access_token) throw new Error(JSON.stringify(answer));
      return answer.access_token;
    },

    /** A token like the provider's, with changes that it would not make. */
    async altered(claims, header, key = signingKey.privateKey) {
      return new SignJWT({ ...decodeJwt(await own.tokenFor('acme.ada')), ...claims })
        .setProtectedHeader({ alg: 'RS256', kid: signingKey.kid, ...header })
        .sign(key);
    },

    close() {
      server.closeAllConnections();
      return once(server.close(), 'close');
    },
  };
  own.useKeys(firstKey);
  return own;
}

function configuration(keys) {
  const clients = ['acme.ada', 'acme.ben', 'globex.ada', 'nobody.ada'].map((id) => ({
    client_id: id,
    client_secret: SECRET,
    grant_types: ['client_credentials'],
    response_types: [],
  }));
  return {
    clients,
    // These clients and tokens need no storage, and the default one prints a warning.
    adapter: class {},
    jwks: {
      keys: keys.map(({ privateKey, kid }) => ({ ...privateKey.export({ format: 'jwk' }), kid })),
    },
    ttl: { ClientCredentials: 3600 },
    extraTokenClaims: (_, { clientId }) => ({ org: clientId.split('.')[0] }),
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo: (_, audience) => ({ scope: '', audience, accessTokenFormat: 'jwt' }),
      },
    },
  };
}
