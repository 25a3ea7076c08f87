FROM python:3.11-slim AS build
RUN python -m venv /opt/bpvalidate
ENV PATH=/opt/bpvalidate/bin:$PATH PIP_NO_CACHE_DIR=1
WORKDIR /source
COPY requirements*.txt ./
RUN pip install --requirement requirements.txt
COPY . .
ARG EXTRAS=s3
RUN pip install --constraint requirements.txt ".[$EXTRAS]"

FROM python:3.11-slim
RUN apt-get update && apt-get install --yes --no-install-recommends fonts-noto-core fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
RUN useradd --system --create-home bpvalidate && install -d -o bpvalidate /data
COPY --from=build /opt/bpvalidate /opt/bpvalidate
ENV PATH=/opt/bpvalidate/bin:$PATH BPVALIDATE_HOME=/data PYTHONUNBUFFERED=1
USER bpvalidate
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["bpvalidate"]
CMD ["serve", "--host", "0.0.0.0"]
