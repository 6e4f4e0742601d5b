// Requests to the server.

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function post(path, body) {
  let response;
  try {
    response = await fetch(path, { method: "POST", body });
  } catch {
    throw new Refusal("The page cannot reach its server. Start 'viscometer serve' again.");
  }
  if (response.ok) return response;

  const fallback = "Something went wrong in the server. Its terminal says more.";
  const answer = await response.json().catch(() => ({ error: fallback }));
  throw new Refusal(answer.error, response.status);
}

export async function upload(file) {
  const response = await post(`upload?name=${encodeURIComponent(file.name)}`, file);

  return (await response.json()).digest;
}

const send = (action, asked) => post(action, JSON.stringify(asked));

export const ask = async (action, asked) => (await send(action, asked)).json();

export async function download(asked, name, route = "download") {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send(route, asked)).blob());
  link.download = name;
  link.click();

  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
