FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY . .
# The install builds dist/, and the prune leaves only what the server needs to run.
RUN npm ci --no-audit --no-fund && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/apps/cli/src/main.js /usr/local/bin/authority \
 && install -d -m 0700 -o node -g node /var/lib/authority
USER node
WORKDIR /var/lib/authority
VOLUME /var/lib/authority
ENV AUTHORITY__SERVER__HOST=0.0.0.0 AUTHORITY__SERVER__PORT=9400
# Otherwise each thread that has hashed a password keeps 19 MiB.
ENV MALLOC_ARENA_MAX=1
EXPOSE 9400
HEALTHCHECK --interval=10s --start-period=10s CMD ["authority", "ready"]
ENTRYPOINT ["authority"]
CMD ["serve"]
