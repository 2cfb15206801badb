// Our loops have no `break` or `continue`.
import type { Node } from "./parser.ts";

/** Those that leave the loop whose body this is. */
export const jumpsIn = (nodes: Node[]): Node[] =>
  nodes.flatMap((node) => {
    if (node.type === "break" || node.type === "continue") return [node];
    return node.type === "if" || node.type === "with"
      ? jumpsIn([...node.body, ...node.otherwise])
      : [];
  });

/** `if A … continue end B` is `if A … else B end`. */
export function withoutContinue(nodes: Node[]): Node[] {
  const skips = (node: Node) => node.type === "continue";
  const at = nodes.findIndex((node) =>
    node.type === "if" && node.body.some(skips) && !node.otherwise.length
  );
  const node = nodes[at];
  if (node?.type !== "if" || node.pipeline.variables.length) return nodes;
  const body = node.body.slice(0, node.body.findIndex(skips));
  return [...nodes.slice(0, at), {
    ...node,
    body,
    otherwise: withoutContinue(nodes.slice(at + 1)),
  }];
}
