// An MCP server on standard input and output, which offers one tool.
import { createInterface } from "node:readline";
import process from "node:process";

for await (const line of createInterface(process.stdin)) {
  const { id, method, params } = JSON.parse(line);
  if (id === undefined) continue;
  const results = {
    "initialize": {
      protocolVersion: params?.protocolVersion,
      capabilities: { tools: {} },
      serverInfo: { name: "own", version: "1" },
    },
    "tools/list": {
      tools: [{ name: "fetch", description: "Test", inputSchema: { type: "object" } }],
    },
  };
  console.log(JSON.stringify({ jsonrpc: "2.0", id, result: results[method] ?? {} }));
}
