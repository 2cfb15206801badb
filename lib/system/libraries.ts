/** The heavy libraries, loaded only on the paths that need them. */
export const libraries = {
  age: () => import("age-encryption"),
  diff: () => import("diff"),
  diff3: () => import("node-diff3"),
  ignore: () => import("ignore"),
  jinja: () => import("./minijinja.ts"),
  tar: () => import("modern-tar"),
  xz: () => import("xz-decompress"),
  yaml: () => import("yaml"),
};
