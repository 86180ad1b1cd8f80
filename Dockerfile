# The runtime image needs glibc and libgcc, no older than the build image's.
ARG BUILD_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12

FROM ${BUILD_IMAGE} AS build
WORKDIR /build

# The dependencies get a layer of their own, which changes only with the manifest.
COPY Cargo.toml Cargo.lock ./
RUN mkdir src benches && echo "//! Empty." | tee src/lib.rs > benches/scanner.rs \
    && cargo build --release --locked --lib

COPY templates templates
COPY static static
COPY src src
RUN touch src/lib.rs && cargo build --release --locked && strip target/release/textslice

FROM ${RUNTIME_IMAGE}
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /build/target/release/textslice /usr/local/bin/
ENV TEXTSLICE_LISTEN=0.0.0.0:8080 XDG_CACHE_HOME=/tmp
WORKDIR /data
USER 65532:65532
# The spool and the saved indexes. They are all that is ever written, so the rest can be read-only.
VOLUME /tmp
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=5s --start-period=5s CMD ["/usr/local/bin/textslice", "health"]
ENTRYPOINT ["/usr/local/bin/textslice"]
CMD ["serve"]
