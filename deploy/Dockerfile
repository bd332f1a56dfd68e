# From the project's root: docker build -f deploy/Dockerfile -t leeway .
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY deploy/packages.txt deploy/
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends dpkg-dev \
      $(sed -n 's/^build: //p' deploy/packages.txt)
COPY . .
# Each compiler takes up to 2 GB. Default: one per core.
ARG JOBS
RUN cmake -S . -B build -G Ninja --log-level=WARNING -DCMAKE_UNITY_BUILD=ON -DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=mold \
 && cmake --build build -j "${JOBS:-$(nproc)}" --target leeway_runtime \
 && cmake --install build --prefix /stage --component runtime --strip \
 && deploy/copy-notices /stage/share/doc/leeway
# The packages that hold the libraries which the programs load.
RUN mkdir -p /libraries/debian && cd /libraries && touch debian/control \
 && dpkg-shlibdeps -O /stage/bin/* >found \
 && sed -n 's/^shlibs:Depends=//p' found >list

FROM ${BASE}
COPY --from=build /libraries/list /tmp/libraries
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get satisfy -y --no-install-recommends ca-certificates "$(cat /tmp/libraries)" \
 && apt-get clean && rm -rf /var/lib/apt/lists/* /tmp/libraries \
 && groupadd --gid 10001 leeway \
 && useradd --uid 10001 --gid 10001 --home-dir /var/lib/leeway --shell /usr/sbin/nologin leeway \
 && install -d -o leeway -g leeway -m 700 /var/lib/leeway \
 && install -d /etc/leeway
COPY --from=build /stage /usr/local
COPY deploy/entrypoint /usr/local/bin/leeway-entrypoint
# COPY keeps the checkout's mode, which a strict umask makes root's alone.
RUN chmod 755 /usr/local/bin/leeway-entrypoint

LABEL org.opencontainers.image.title="leeway" \
      org.opencontainers.image.description="Optimal control of PDEs with uncertain coefficients"
USER 10001:10001
WORKDIR /usr/local/share/leeway
VOLUME /var/lib/leeway
EXPOSE 50551
# leewayd checkpoints its jobs and exits within 4 seconds.
STOPSIGNAL SIGTERM
# It reads its whole store before it listens.
HEALTHCHECK --interval=10s --timeout=12s --start-period=2m CMD ["leeway", "health", "--server", "127.0.0.1:50551"]
ENTRYPOINT ["leeway-entrypoint"]
