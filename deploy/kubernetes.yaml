# leewayd behind TLS and a token, at leeway:50551. docs/deployment.md makes the folder `secrets`.
#   kubectl create secret generic leeway --from-file=secrets
#   kubectl apply -f deploy/kubernetes.yaml
apiVersion: v1
kind: Service
metadata:
  name: leeway
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: leeway
  ports:
    - {name: grpc, port: 50551, targetPort: grpc}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: leeway
spec:
  serviceName: leeway
  # Each server knows only its own jobs, so a second one must not share the service's name.
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: leeway
  template:
    metadata:
      labels:
        app.kubernetes.io/name: leeway
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: leewayd
          # Push the image to where the cluster can pull it, and name it here.
          image: leeway
          imagePullPolicy: IfNotPresent
          ports:
            - {name: grpc, containerPort: 50551}
          # leewayd takes its threads and its memory limit from these.
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: jobs, mountPath: /var/lib/leeway}
            - {name: credentials, mountPath: /etc/leeway, readOnly: true}
            - {name: scratch, mountPath: /tmp}
          # Kubernetes' own gRPC probe cannot speak TLS. The server reads its whole store before it listens.
          startupProbe:
            exec: {command: [leeway, health, --server, "127.0.0.1:50551"]}
            periodSeconds: 2
            timeoutSeconds: 12
            failureThreshold: 300
          readinessProbe:
            exec: {command: [leeway, health, --server, "127.0.0.1:50551"]}
            periodSeconds: 10
            timeoutSeconds: 12
          livenessProbe:
            exec: {command: [leeway, health, --server, "127.0.0.1:50551"]}
            periodSeconds: 30
            timeoutSeconds: 12
            failureThreshold: 4
      volumes:
        - name: credentials
          secret: {secretName: leeway, defaultMode: 288}  # 0440
        - name: scratch
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: jobs
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
