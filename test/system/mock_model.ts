// Usage: mock_model.ts FOLDER PROGRAM [ARG...], in a new network namespace.
// Runs an agent beside a model on loopback, which streams FOLDER/answer in the protocols of
// Anthropic and Gemini, and adds each request to FOLDER/requests. It refuses the key `revoked`.

const [folder, program, ...args] = Deno.args;

if (Deno.networkInterfaces().some(({ name }) => name !== "lo")) {
  throw new Error("an agent may only run where loopback is all the network");
}

const text = Deno.readTextFileSync(`${folder}/answer`);
const pieces = [text.slice(0, 20), text.slice(20)];

function anthropicEvents(model) {
  const usage = { input_tokens: 1, output_tokens: 1 };
  const message = { id: "msg_1", type: "message", role: "assistant", model, content: [], usage };
  return [
    { type: "message_start", message },
    { type: "content_block_start", index: 0, content_block: { type: "text", text: "" } },
    ...pieces.map((text) => ({
      type: "content_block_delta",
      index: 0,
      delta: { type: "text_delta", text },
    })),
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: "end_turn" }, usage },
    { type: "message_stop" },
  ].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
}

const candidate = (text, finishReason) => ({
  candidates: [{ content: { role: "model", parts: [{ text }] }, finishReason }],
});

const geminiEvents = () =>
  [candidate(pieces[0]), candidate(pieces[1], "STOP")]
    .map((event) => `data: ${JSON.stringify(event)}\n\n`);

const stream = (events) =>
  new Response(events.join(""), { headers: { "content-type": "text/event-stream" } });

Deno.serve({ hostname: "127.0.0.1", port: 8080, onListen() {} }, async (request) => {
  if (request.method !== "POST") return new Response(null, { status: 404 });
  if (request.headers.get("x-api-key") === "revoked") {
    const error = { type: "authentication_error", message: "invalid x-api-key" };
    return Response.json({ type: "error", error }, { status: 401 });
  }
  const path = new URL(request.url).pathname;
  const body = await request.json();
  Deno.writeTextFileSync(`${folder}/requests`, `${JSON.stringify(body)}\n`, {
    append: true,
  });
  if (path.endsWith("/messages")) return stream(anthropicEvents(body.model));
  if (path.endsWith(":streamGenerateContent")) return stream(geminiEvents());
  return new Response(null, { status: 404 });
});

Deno.exit((await new Deno.Command(program, { args }).spawn().status).code);
