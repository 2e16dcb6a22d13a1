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
          if (/node_modules\/(@xyflow|@dagrejs|d3-|zustand)/.test(id)) return "flow";
          return /node_modules\/(?!lucide)/.test(id) ? "react" : undefined;
        },
      },
      onwarn(warning, warn) {
        if (warning.code !== "MODULE_LEVEL_DIRECTIVE") warn(warning); // "use client" means nothing here
      },
    },
  },
});
