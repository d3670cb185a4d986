FROM python:3.11-slim-bookworm AS build

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY migrations migrations
COPY service service
RUN python -m venv /opt/kynch \
    && /opt/kynch/bin/pip install --no-cache-dir --constraint constraints.txt .


FROM python:3.11-slim-bookworm

RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin kynch \
    && install -d -o kynch -g kynch /data /var/cache/kynch
COPY --from=build /opt/kynch /opt/kynch
ENV PATH=/opt/kynch/bin:$PATH \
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
