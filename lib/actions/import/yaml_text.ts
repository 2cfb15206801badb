import { libraries } from "../../system/libraries.ts";
import { toBytes } from "../../system/text.ts";
import type { Import, Section } from "./model.ts";

const LINE_WIDTH = 100;

/** YAML as a person would write it: short lists and mappings on one line, and comments in place. */
export async function yamlBytes(data: Section, comments: Import["comments"]): Promise<Uint8Array> {
  const { Document, isMap, isNode, isScalar, visit } = await libraries.yaml();
  const document = new Document(data, {
    aliasDuplicateObjects: false,
    version: "1.1",
    // A Map, which keeps the order and type of its keys, is a plain mapping.
    customTags: (tags) =>
      tags.filter((each) => typeof each === "string" || !each.tag.endsWith(":omap")),
  });
  for (const { path, text } of comments) {
    const parent = document.getIn(path.slice(0, -1), true);
    const key = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && key.value === path.at(-1))?.key
      : document.getIn(path, true);
    if (isNode(key)) key.commentBefore = text.replace(/^/gm, " ");
  }
  visit(document, {
    Collection(_, node, ancestors) {
      const text = JSON.stringify(node);
      const hasComments = (each: unknown): boolean => {
        let found = false;
        visit(each as typeof node, {
          Node: (_, inner) => void (found ||= inner !== node && Boolean(inner.commentBefore)),
        });
        return found;
      };
      const isSection = isMap(node) && ancestors.length <= 5 && !node.has("name") &&
        ancestors.length !== 3;
      if (
        ancestors.length > 1 && !isSection && text.length < LINE_WIDTH - 30 &&
        !text.includes("\\n") && !hasComments(node)
      ) node.flow = true;
    },
  });
  return toBytes(
    document.toString({ lineWidth: 0, directives: false, flowCollectionPadding: false }),
  );
}
