// The line to the server.

const RETRY_MS = 2000;
const MOST_VIEWS = 60;

class Link {
  constructor(onStatus) {
    this.token = new URLSearchParams(location.search).get("token");
    this.onStatus = onStatus;
    this.status = null;
    this.queue = Promise.resolve();
    this.views = new Map();
  }

  /** Return the response, or throw an Error that can be shown as it is. */
  async fetch(path, options = {}) {
    const response = await fetch(path, { ...options, headers: { "X-Token": this.token } }).catch(() => {
      throw new Error("The server does not answer. Your work is kept: start windplan serve again, and open its new address.");
    });
    if (response.ok) return response;
    const text = await response.text();
    throw new Error(response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text).error : text);
  }

  post(path, body) {
    return this.fetch(path, { method: "POST", body: JSON.stringify(body) });
  }

  /** Do something to the work, after all that was asked for before. Return the status that follows. */
  act(path, body = {}) {
    const done = this.queue.then(async () => {
      const status = await (await this.post(path, { edition: this.status.edition, ...body })).json();
      this.take(status);
      return status;
    });
    this.queue = done.catch(() => {});
    return done;
  }

  take(status) {
    if (this.status && status.revision < this.status.revision) return;
    this.status = status;
    this.onStatus(status);
  }

  /** Wait for news for ever. A hidden tab does not, as a browser has only a few connections for all its tabs. */
  async follow(onLost) {
    for (let isLost = false; ; ) {
      if (document.hidden && this.status) await new Promise((shown) => document.addEventListener("visibilitychange", shown, { once: true }));
      const status = await this.fetch(`/status?after=${isLost ? "" : (this.status?.revision ?? "")}`)
        .then((response) => response.json())
        .catch((error) => onLost(error.message));
      isLost = !status;
      if (isLost) await new Promise((again) => setTimeout(again, RETRY_MS));
      else this.take(status);
    }
  }

  /** Return a view, as `unpack` leaves it. A view never changes, so the last few are kept. */
  view(path, unpack) {
    const name = path.endsWith("/view") ? path : path.split("/").at(-1);
    const view = this.views.get(name) ?? this.fetch(path).then((response) => response.json()).then(unpack);
    this.views.delete(name);
    this.views.set(name, view);
    view.catch(() => this.views.delete(name));
    if (this.views.size > MOST_VIEWS) this.views.delete(this.views.keys().next().value);
    return view;
  }
}
