import { notifyManager, QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { takeTokenFromLink } from "./api/client";
import { anticipate } from "./app/anticipate";
import { App } from "./app/App";
import "./styles/theme.css";
import "./styles/layout.css";
import "./styles/controls.css";
import "./styles/tables.css";
import "./styles/code.css";
import "./styles/graph.css";
import "./styles/session.css";
import "./styles/notebook.css";
import "./styles/questions.css";

takeTokenFromLink();

// The server is on this machine: it is there without a network, and asking twice does not mend an error.
const client = new QueryClient({
  defaultOptions: { queries: { retry: false, networkMode: "always" }, mutations: { networkMode: "always" } },
});

notifyManager.setScheduler(queueMicrotask); // a timer would let a frame pass between an answer and its drawing

anticipate(client);

const root = document.getElementById("root");
if (root) {
  createRoot(root).render(
    <StrictMode>
      <QueryClientProvider client={client}>
        <App />
      </QueryClientProvider>
    </StrictMode>,
  );
}
