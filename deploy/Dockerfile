# From the repository's root:
#   docker build -f deploy/Dockerfile -t egmlab:cpu .
#   docker build -f deploy/Dockerfile -t egmlab:cuda --build-arg DEVICE=cuda .
ARG DEVICE=cpu

FROM python:3.11-bookworm AS source
RUN pip install --no-cache-dir uv==0.13.15 && python -m venv /opt/egmlab
ENV VIRTUAL_ENV=/opt/egmlab UV_NO_CACHE=1 UV_COMPILE_BYTECODE=1
WORKDIR /source
COPY . .

FROM source AS cpu
RUN uv pip install --torch-backend cpu --constraints requirements.txt .

# On Linux, torch's usual build brings the CUDA libraries with it. The host gives only the driver.
FROM source AS cuda
RUN uv pip install --constraints requirements.txt . \
    && /opt/egmlab/bin/python -c "import torch; assert torch.version.cuda"

# hadolint ignore=DL3006
FROM ${DEVICE} AS installed

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /var/lib/egmlab egmlab \
    && install -d -o egmlab -g egmlab -m 700 /var/lib/egmlab /var/lib/egmlab/files
COPY --from=installed /opt/egmlab /opt/egmlab
ENV PATH=/opt/egmlab/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    HOME=/var/lib/egmlab \
    EGMLAB_HOME=/var/lib/egmlab \
    NUMBA_CACHE_DIR=/var/lib/egmlab/cache \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 10001:10001
WORKDIR /var/lib/egmlab
# With /tmp, the only place that is written to.
VOLUME /var/lib/egmlab
EXPOSE 8000
ENTRYPOINT ["egmlab"]
CMD ["web", "--bind", "0.0.0.0:8000"]
