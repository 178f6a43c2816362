# docs/install.md has the commands that build and run this.
FROM debian:12-slim

COPY . /opt/dnrp
# A copy from Windows may have gained carriage returns.
RUN sed -i 's/\r$//' /opt/dnrp/scripts/*.sh \
    && bash /opt/dnrp/scripts/setup.sh \
    && rm -rf /var/lib/apt/lists/* /root/.cache/pip

ENV PATH=/opt/dnrp/.venv/bin:$PATH LANG=C.UTF-8
# Mount a folder of yours here, and the runs appear in it.
WORKDIR /work
CMD ["bash"]
