// Shows the view that the address names: #/ for the lists, or #/ID.

import { call, Failure, persist, token } from "./api.js";
import { begin, field, fill, html, name } from "./dom.js";
import { capital } from "./format.js";
import { showOverview } from "./overview.js";
import { showSet } from "./set.js";
import { showWork } from "./work.js";

const view = document.getElementById("view");
const identity = document.getElementById("identity");
let leave = new AbortController();

/** Ends whatever the last view was waiting for. */
function enter() {
  leave.abort();
  leave = new AbortController();
  fill(document.getElementById("connection"));
  return leave.signal;
}

async function route() {
  const signal = enter();
  const id = location.hash.replace(/^#\/?/, "");
  try {
    const server = await persist(() => call("SolverService/GetServerInfo", {}, signal), signal);
    showIdentity(server);
    scrollTo(0, 0);
    if (id === "") await showOverview(view, server, signal);
    else if (id.startsWith("set-")) await showSet(view, id, signal);
    else await showWork(view, id, signal);
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof Failure)) reportError(error);
    if (error.needsToken) showSignIn(token.get() ? error.message : "");
    else showFailure(error, id);
  }
}

/** @param {any} server */
function showIdentity(server) {
  const signOut = () => {
    token.clear();
    view.replaceChildren();
    route();
  };
  fill(
    identity,
    server.owner && html("span", {}, name(server.owner), server.administrator && " (administrator)"),
    token.get()
      ? html("button", { click: signOut }, "Sign out")
      : server.owner && html("button", { click: () => showSignIn("") }, "Use a token"),
  );
}

/** @param {string} refusal */
function showSignIn(refusal) {
  enter();
  token.clear();
  fill(identity);
  begin(view, "Sign in");
  const secret = html("input", { name: "token", type: "password", required: true, pattern: "\\s*[!-~]+\\s*", autocomplete: "current-password" });
  const remember = html("input", { type: "checkbox" });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    token.set(secret.value.trim(), remember.checked);
    route();
  };
  view.append(
    html(
      "form",
      { class: "card narrow", submit },
      field("Token", secret, "The one that you give to the command or to a client."),
      html("label", { class: "check" }, remember, "Remember it in this browser"),
      html("p", { class: "problem", role: "alert" }, refusal && `${capital(refusal)}.`),
      html("button", { class: "primary" }, "Sign in"),
    ),
  );
  secret.focus();
}

/** @param {Error & {code?: number}} error @param {string} id */
function showFailure(error, id) {
  const notFound = error.code === 5;
  enter();
  begin(view, notFound ? "Not found" : "Something went wrong");
  const why = id.startsWith("call-")
    ? "A server forgets a call within ten minutes of its end, or when it restarts."
    : "It may have been deleted, or belong to another owner.";
  view.append(html("div", { class: "card" }, html("p", {}, `${capital(error.message)}.`), notFound && html("p", { class: "hint" }, why)));
}

addEventListener("hashchange", route);
route();
