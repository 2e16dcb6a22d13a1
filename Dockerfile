# scishell, with the tools that the examples use. Go and gcc stay in the image, so that functions are compiled.
FROM golang:1.26-bookworm AS base

FROM base AS build
ARG VERSION
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go build -trimpath -ldflags "-s -w -X github.com/scishell/scishell/engine.release=$VERSION" -o /out/scishell ./cmd/scishell \
	&& tools/notices >/out/THIRD-PARTY-NOTICES

FROM base
RUN apt-get update \
	&& apt-get install -y --no-install-recommends \
		bcftools bedtools fasttree fuse3 graphviz mafft minimap2 montage raxml readseq samtools \
	&& rm -rf /var/lib/apt/lists/* \
	&& install -d -m 1777 /data /home/scishell
COPY --from=build /out/scishell /usr/local/bin/
COPY --from=build /out/THIRD-PARTY-NOTICES /src/LICENSE /src/NOTICE /usr/local/share/scishell/
COPY examples /usr/local/share/scishell/examples

# Any user may write to both folders, so that --user can name the owner of the mounted one.
ENV HOME=/home/scishell
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["scishell"]
