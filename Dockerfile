# Debian's SQLite, which the python images use, still has the WAL-reset bug. conda-forge's does not.
FROM mambaorg/micromamba:2.3.2 AS build

RUN micromamba install --yes --name base --channel conda-forge python=3.11 pip "libsqlite>=3.51.3" \
    && micromamba clean --yes --all --force-pkgs-dirs
WORKDIR /tmp/source
COPY --chown=$MAMBA_USER pyproject.toml constraints.txt README.md ./
COPY --chown=$MAMBA_USER migrations migrations
COPY --chown=$MAMBA_USER service service
RUN /opt/conda/bin/pip install --no-cache-dir --constraint constraints.txt ".[opcua]"


FROM debian:trixie-slim

RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin kynch \
    && install -d -m 700 -o kynch -g kynch /data \
    && install -d -o kynch -g kynch /var/cache/kynch
COPY --from=build --chown=0:0 /opt/conda /opt/conda
ENV PATH=/opt/conda/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    KYNCH_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/var/cache/kynch
USER 10001:10001
WORKDIR /data

# Kernels are compiled for this processor. On another, a worker compiles them again as it starts.
RUN ["kynch", "warm"]

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-m", "kynch.platform.monitoring.probe", "8000"]
ENTRYPOINT ["kynch"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
