# A server and its workers. Put your own copy of the image in place of rtfit:local, and make the
# secret first. The first command only writes the two files; stop it with Ctrl-C.
#
#   rtfit server --listen 127.0.0.1:0 --advertise rtfit:4222 --join-file pool.join
#   kubectl create secret generic rtfit --from-file=pool.join --from-file=pool.join.key
#   kubectl apply -f pool.yaml
#   kubectl scale deployment rtfit-worker --replicas=50
apiVersion: v1
kind: Service
metadata:
  name: rtfit
spec:
  selector: { app: rtfit-server }
  ports: [{ name: nats, port: 4222 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rtfit-server
spec:
  replicas: 1
  selector:
    matchLabels: { app: rtfit-server }
  template:
    metadata:
      labels: { app: rtfit-server }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532 }
      containers:
        - name: server
          image: rtfit:local
          args: [server, --listen, "0.0.0.0:4222", --key-file, /secret/pool.join.key, --join-file, /tmp/pool.join, --metrics, "0.0.0.0:9090"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          readinessProbe:
            httpGet: { path: /healthz, port: 9090 }
          volumeMounts:
            - { name: secret, mountPath: /secret }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
        - name: secret
          secret:
            secretName: rtfit
            defaultMode: 288 # 0440
            items: [{ key: pool.join.key, path: pool.join.key }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rtfit-worker
spec:
  replicas: 4
  selector:
    matchLabels: { app: rtfit-worker }
  template:
    metadata:
      labels: { app: rtfit-worker }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532 }
      containers:
        - name: worker
          image: rtfit:local
          args: [worker, --join, /secret/pool.join, --metrics, "0.0.0.0:9090"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          readinessProbe:
            httpGet: { path: /healthz, port: 9090 }
          resources:
            limits: { cpu: "4", memory: 500Mi } # the worker takes its threads from this limit
          volumeMounts:
            - { name: secret, mountPath: /secret }
      volumes:
        - name: secret
          secret:
            secretName: rtfit
            defaultMode: 288 # 0440
            items: [{ key: pool.join, path: pool.join }]
