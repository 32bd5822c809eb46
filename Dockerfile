FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY service service
RUN python -m venv /opt/sojourn && /opt/sojourn/bin/pip install --no-cache-dir ".[postgres]"

FROM python:3.11-slim
# The kernels are compiled into this folder when the image is built. On a processor of another kind than the builder's,
# numba compiles them once more at the first start.
ENV PATH=/opt/sojourn/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/sojourn \
    SOJOURN_HOST=0.0.0.0 \
    SOJOURN_PORT=8000 \
    SOJOURN_DATA_DIR=/data
RUN useradd --uid 10001 --no-create-home sojourn && install -d -o sojourn -m 700 /data /var/cache/sojourn
COPY --from=build /opt/sojourn /opt/sojourn
USER 10001
WORKDIR /data
# As the user who will read the cache, and may have to add to it.
RUN ["python", "-c", "from sojourn import simulation; from sojourn.networks import recurrence; simulation.warm_up(); recurrence.warm_up()"]
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import http.client, os; server = http.client.HTTPConnection('127.0.0.1', int(os.environ['SOJOURN_PORT'])); server.request('GET', '/ready'); raise SystemExit(server.getresponse().status != 200)"]
ENTRYPOINT ["sojourn"]
CMD ["serve"]
