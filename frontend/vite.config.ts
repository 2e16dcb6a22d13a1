import { defineConfig } from "vite";

export default defineConfig({
  base: "./",
  build: {
    license: { fileName: "licenses.md" },
    assetsInlineLimit: 0,
    reportCompressedSize: false,
    rollupOptions: {
      // The build is committed. With fixed names and the libraries apart, a change touches little of it.
      output: {
        entryFileNames: "assets/[name].js",
        chunkFileNames: "assets/[name].js",
        assetFileNames: "assets/[name][extname]",
        manualChunks(id) {
          if (/node_modules\/(@codemirror|@marijn|style-mod|w3c-keyname|crelt)\//.test(id)) return "codemirror";
          if (id.includes("node_modules/@lezer/")) return "lezer";
          if (id.includes("node_modules/@dagrejs/")) return "dagre";
          return /node_modules\/(?!lucide)/.test(id) ? "react" : undefined;
        },
      },
      onwarn(warning, warn) {
        if (warning.code !== "MODULE_LEVEL_DIRECTIVE") warn(warning); // "use client" means nothing here
      },
    },
  },
});
