# One fit on the pool. The claim rtfit-data holds fit.toml and the data, and receives the run.
# A pod that is evicted is replaced, and the new one resumes.
apiVersion: batch/v1
kind: Job
metadata:
  name: rtfit-fit
spec:
  backoffLimit: 20
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532 }
      containers:
        - name: coordinator
          image: rtfit:local
          args: # with --share-trials the workers see the observed trials
            [fit, /data/fit.toml, --out, /data/run, --resume, --share-trials,
             --join, /secret/pool.join, --local-workers, "0"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: secret, mountPath: /secret }
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
        - { name: data, persistentVolumeClaim: { claimName: rtfit-data } }
        - name: secret
          secret:
            secretName: rtfit
            defaultMode: 288 # 0440
            items: [{ key: pool.join, path: pool.join }]
