/** The heavy libraries, loaded only on the paths that need them. */
export const libraries = {
  age: () => import("age-encryption"),
  diff: () => import("diff"),
  ignore: () => import("ignore"),
  jinja: () => import("./minijinja.ts"),
  tar: () => import("modern-tar"),
  xz: () => import("xz-decompress"),
  yaml: () => import("yaml"),
};
