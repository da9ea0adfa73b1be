FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=${VERSION}" -o /out/provgate ./cmd/provgate \
    && mkdir /out/data

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/provgate /provgate
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV PROVGATE_DATA=/data
EXPOSE 8080 9090
ENTRYPOINT ["/provgate"]
CMD ["serve", "--listen", ":8080", "--management-listen", ":9090"]
