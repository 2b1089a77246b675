# Authority on MongoDB and Redis. To make the passwords that this file asks for, see "Docker" in
# docs/reference/deployment.md.
services:
  authority:
    build: .
    restart: unless-stopped
    ports:
      - 127.0.0.1:9400:9400
    environment:
      # Empty counts as unset: the server then generates its keys, and a sample client.
      AUTHORITY__ISSUER: ${AUTHORITY_ISSUER:-}
      AUTHORITY__BOOTSTRAP__APIKEY: ${AUTHORITY_BOOTSTRAP_KEY:-}
      AUTHORITY__STORAGE__CONNECTIONSTRING: mongodb://authority:${MONGODB_PASSWORD:?set it in .env}@mongodb/authority?authSource=admin
      AUTHORITY__REDIS__CONNECTIONSTRING: redis://:${REDIS_PASSWORD:?set it in .env}@redis
    volumes:
      - authority:/var/lib/authority
    networks: [default, backend]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 20s
    depends_on:
      mongodb: { condition: service_healthy }
      redis: { condition: service_started }

  mongodb:
    # Version 8 does not run on some Linux kernels from 6.19 on (SERVER-121912).
    image: mongo:7
    restart: unless-stopped
    environment:
      MONGO_INITDB_ROOT_USERNAME: authority
      MONGO_INITDB_ROOT_PASSWORD: ${MONGODB_PASSWORD:?set it in .env}
    volumes:
      - mongodb:/data/db
    networks: [backend]
    healthcheck:
      # By its network name: while the image sets up its user, it listens on loopback only.
      test: [CMD, mongosh, --host, mongodb, --quiet, --eval, 'db.runCommand({ ping: 1 })']
      interval: 5s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --requirepass, '${REDIS_PASSWORD:?set it in .env}']
    networks: [backend]

networks:
  backend: { internal: true }

volumes:
  authority:
  mongodb:
