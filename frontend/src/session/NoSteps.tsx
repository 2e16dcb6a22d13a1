import { Workflow } from "lucide-react";
import type { Session } from "../api/types";
import { href } from "../app/router";
import { Empty } from "../ui/states";

export function NoSteps({ session }: { session: Session }) {
  return (
    <Empty icon={Workflow} title={session.state === "running" ? "No steps yet" : "This session has no steps"}>
      <p>
        {session.provenance === "off"
          ? "It ran with --provenance off, so its datasets were not recorded."
          : "A step appears for each dataset that a cell declares, such as sc.Files or Map."}
      </p>
      <a className="button" href={href(["sessions", session.id, "cells"])}>
        See its cells
      </a>
    </Empty>
  );
}
