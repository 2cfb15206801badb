export const sha256 = async (content) =>
  new Uint8Array(
    await crypto.subtle.digest(
      "SHA-256",
      typeof content === "string" ? new TextEncoder().encode(content) : content,
    ),
  ).toHex();

/** A stand-in for GitHub's release downloads and, under /api, its REST API. */
export class FakeGitHub {
  requests = [];
  /** Paths with a body, or a handler that may return nothing to pass. */
  routes = new Map();
  #releases = [];
  #assets = [];

  constructor(options = {}) {
    this.server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {}, ...options },
      (request) => this.#answer(request),
    );
    this.url = `http://127.0.0.1:${this.server.addr.port}`;
  }

  /** Publishes a release. The last one published that is no draft or prerelease is the latest. */
  async release(
    repo,
    tag,
    files,
    { digests = true, token, draft = false, prerelease = false } = {},
  ) {
    const assets = [];
    for (const [name, body] of Object.entries(files)) {
      assets.push({
        id: this.#assets.push({ body, token }),
        name,
        digest: digests ? `sha256:${await sha256(body)}` : null,
      });
      if (!token) this.routes.set(this.path(repo, tag, name), body);
    }
    this.#releases.push({ repo, tag_name: tag, assets, token, draft, prerelease });
  }

  path = (repo, tag, name) => `/${repo}/releases/download/${encodeURIComponent(tag)}/${name}`;

  async #answer(request) {
    const { pathname: path, searchParams } = new URL(request.url);
    const authorization = request.headers.get("authorization");
    this.requests.push({ method: request.method, path, authorization });
    const route = this.routes.get(path);
    const handled = typeof route === "function"
      ? await route(request)
      : route !== undefined && new Response(route);
    if (handled) return handled;

    const mayRead = ({ token }) => !token || authorization === `Bearer ${token}`;
    const listed = this.#releases.filter((each) =>
      path === `/api/repos/${each.repo}/releases` && mayRead(each)
    );
    if (listed.length) {
      const size = Math.min(searchParams.get("per_page") ?? 30, 100);
      const start = ((searchParams.get("page") ?? 1) - 1) * size;
      return Response.json(
        listed.toReversed().slice(start, start + size).map((each) => ({
          ...each,
          token: undefined,
        })),
      );
    }
    const [, repo, kind, which] =
      path.match(/^\/api\/repos\/(.+?\/.+?)\/releases\/(latest|tags|assets)\/?(.*)/) ?? [];
    const asset = kind === "assets" && this.#assets[which - 1];
    if (asset && mayRead(asset) && request.headers.get("accept") === "application/octet-stream") {
      return new Response(asset.body);
    }
    const release = this.#releases.findLast((each) =>
      each.repo === repo && !each.draft &&
      (kind === "latest" ? !each.prerelease : each.tag_name === decodeURIComponent(which))
    );
    return release && mayRead(release)
      ? Response.json({ ...release, token: undefined })
      : new Response("Not Found", { status: 404 });
  }

  close() {
    return this.server.shutdown();
  }
}
