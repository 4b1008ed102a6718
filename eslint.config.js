import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target"] },
  js.configs.recommended,
  {
    files: ["crates/dashboard/web/*.js"],
    languageOptions: { globals: { ...globals.browser, Plotly: "readonly" } },
    rules: {
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Users' text must never become markup.",
        })),
      ],
    },
  },
  {
    files: ["tests/browser/*.js", "benchmarks/*.js"],
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
  },
];
