openapi: 3.0.3
info:
  title: scishell job server
  version: "1"
  description: |
    Spark Jobserver's protocol, with scripts in place of jars. Where its two dialects conflict, a job
    is reported in the one of 2014 if its application came by /jars, and else in the current one.
    Any route may also answer 401 (no token), 403 (foreign Host or Origin), 405 or 500, with a Message.
  license: {name: Apache-2.0}
servers:
  - url: /
security:
  - bearer: []
  - basic: []
paths:
  /:
    get:
      operationId: overview
      summary: A page that lists applications, contexts and jobs
      responses:
        "200": {description: The page, content: {text/html: {}}}
  /openapi.yaml:
    get:
      operationId: description
      summary: This description
      responses:
        "200": {description: The description, content: {application/yaml: {}}}
  /healthz:
    get:
      operationId: health
      summary: Whether the server and its database answer
      responses:
        "200": {$ref: "#/components/responses/Done"}
  /metricz:
    get:
      operationId: metrics
      summary: Counts since the server started
      responses:
        "200":
          description: The counts
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [uptimeSeconds, binaries, contexts, slots, queue, jobs]
                properties:
                  uptimeSeconds: {type: integer}
                  binaries: {type: integer}
                  contexts: {type: integer}
                  slots: {type: integer}
                  queue: {type: integer}
                  jobs:
                    type: object
                    required: [submitted, refused, waiting, running, finished, error, killed]
                    additionalProperties: {type: integer}
  /binaries:
    get:
      operationId: listBinaries
      summary: The applications, by name
      responses:
        "200":
          description: The applications
          content: {application/json: {schema: {type: object, additionalProperties: {$ref: "#/components/schemas/Binary"}}}}
  /binaries/{app}:
    parameters: [{$ref: "#/components/parameters/app"}]
    get:
      operationId: getBinary
      summary: One application
      responses:
        "200": {description: The application, content: {application/json: {schema: {$ref: "#/components/schemas/Binary"}}}}
        "404": {$ref: "#/components/responses/NotFound"}
    post:
      operationId: postBinary
      summary: Upload an application, in place of any of its name
      requestBody: {$ref: "#/components/requestBodies/Application"}
      responses:
        "201": {$ref: "#/components/responses/Done"}
        "400": {$ref: "#/components/responses/Refused"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/WrongType"}
    delete:
      operationId: deleteBinary
      summary: Remove an application
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "403": {description: A job is using it, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        "404": {$ref: "#/components/responses/NotFound"}
  /jars:
    get:
      operationId: listJars
      summary: When each application was uploaded
      responses:
        "200":
          description: The times, by name
          content: {application/json: {schema: {type: object, additionalProperties: {type: string, format: date-time}}}}
  /jars/{app}:
    parameters: [{$ref: "#/components/parameters/app"}]
    post:
      operationId: postJar
      summary: Upload an application whose jobs are reported in the dialect of 2014
      requestBody: {$ref: "#/components/requestBodies/Application"}
      responses:
        "200": {description: Stored, content: {text/plain: {schema: {type: string, enum: [OK]}}}}
        "400": {$ref: "#/components/responses/Refused"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/WrongType"}
  /pages/{app}/{file}:
    parameters:
      - {$ref: "#/components/parameters/app"}
      - {name: file, in: path, required: true, schema: {type: string}, description: A path within www. A folder stands for its index.html.}
    get:
      operationId: page
      summary: A file of the folder www in the application's zip
      responses:
        "200": {description: The file, content: {"*/*": {}}}
        "404": {$ref: "#/components/responses/NotFound"}
  /contexts:
    get:
      operationId: listContexts
      summary: The names of the contexts
      responses:
        "200": {$ref: "#/components/responses/Names"}
    put:
      operationId: resetContexts
      summary: Stop all contexts, and start those of --context again
      parameters:
        - {$ref: "#/components/parameters/reset"}
        - {name: sync, in: query, schema: {type: boolean, default: true}, description: "If false, they are only told to stop."}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "400": {$ref: "#/components/responses/Refused"}
  /contexts/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string, pattern: "^[A-Za-z][A-Za-z0-9_.-]{0,99}$"}}
    get:
      operationId: getContext
      summary: One context
      responses:
        "200": {description: The context, content: {application/json: {schema: {$ref: "#/components/schemas/Context"}}}}
        "404": {$ref: "#/components/responses/NotFound"}
    post:
      operationId: postContext
      summary: Start a context
      description: It takes the server's settings. The body's spark.context-settings override the parameters.
      parameters:
        - {name: num-cpu-cores, in: query, schema: {type: integer, minimum: 1}, description: The setting workers}
        - {name: memory-per-node, in: query, schema: {type: string}, example: 512m, description: The setting memory}
      requestBody: {$ref: "#/components/requestBodies/Config"}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "400": {$ref: "#/components/responses/Refused"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/WrongType"}
        "500": {description: CONTEXT INIT ERROR, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        "503": {$ref: "#/components/responses/Busy"}
    delete:
      operationId: deleteContext
      summary: Kill a context's jobs, and stop it
      parameters:
        - {name: force, in: query, schema: {type: boolean, default: false}, description: Kill its process at once.}
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "202":
          description: It is still stopping
          headers: {Location: {required: true, schema: {type: string}}}
          content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}
        "400": {$ref: "#/components/responses/Refused"}
        "404": {$ref: "#/components/responses/NotFound"}
  /jobs:
    get:
      operationId: listJobs
      summary: The newest jobs, without results
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 0, default: 50}}
        - {name: status, in: query, schema: {type: string}, description: Case does not matter.}
      responses:
        "200":
          description: The jobs, newest first
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Job"}}}}
        "400": {$ref: "#/components/responses/Refused"}
    post:
      operationId: postJob
      summary: Run a job
      parameters:
        - {name: appName, in: query, schema: {type: string}}
        - {name: classPath, in: query, schema: {type: string}, description: Its last part names the job function.}
        - {name: cp, in: query, schema: {type: string}, description: "In place of appName: applications with commas between, of which the first that has the job is used. It may stand in the body."}
        - {name: mainClass, in: query, schema: {type: string}, description: In place of classPath. It may stand in the body.}
        - {name: context, in: query, schema: {type: string}, description: "Without it, a temporary context serves this job alone."}
        - {name: sync, in: query, schema: {type: boolean, default: false}, description: Wait for the result.}
        - {name: timeout, in: query, schema: {type: number, default: 10}, description: "Seconds to wait for the result or, without sync, for the validation."}
        - {name: callbackUrl, in: query, schema: {type: string}, description: "An http or https address to which the Job is posted, once, when it has ended."}
      requestBody: {$ref: "#/components/requestBodies/Config"}
      responses:
        "200": {description: "With sync: the status is OK, or ERROR if the job failed", content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        "202": {description: "STARTED; result holds jobId and context", content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        "400": {description: "A bad request, VALIDATION FAILED or JOB LOADING FAILED", content: {application/json: {schema: {$ref: "#/components/schemas/JobOrMessage"}}}}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {description: The context is stopping, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/WrongType"}
        "500": {description: "The wait timed out and the job goes on; or, in the dialect of 2014, JOB LOADING FAILED", content: {application/json: {schema: {$ref: "#/components/schemas/JobOrMessage"}}}}
        "503": {$ref: "#/components/responses/Busy"}
  /jobs/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getJob
      summary: A job, with its result once it has ended
      responses:
        "200": {description: The job, content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}}
        "404": {$ref: "#/components/responses/NotFound"}
    delete:
      operationId: deleteJob
      summary: Kill a job that runs or waits
      responses:
        "200":
          description: Killed
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [status, jobId]
                properties: {status: {type: string, enum: [KILLED]}, jobId: {type: string}}
        "404": {$ref: "#/components/responses/NotFound"}
  /jobs/{id}/config:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getJobConfig
      summary: A job's configuration, with secrets hidden
      responses:
        "200": {description: The configuration, content: {application/json: {schema: {type: object}}}}
        "404": {$ref: "#/components/responses/NotFound"}
  /data:
    get:
      operationId: listData
      summary: The paths of the posted files
      responses:
        "200": {$ref: "#/components/responses/Names"}
    put:
      operationId: resetData
      summary: Remove all posted files
      parameters: [{$ref: "#/components/parameters/reset"}]
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "400": {$ref: "#/components/responses/Refused"}
  /data/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}, description: "To post, the start of the file's name; to delete, its whole path."}
    post:
      operationId: postData
      summary: Store a file that jobs can read
      requestBody: {content: {application/octet-stream: {schema: {type: string, format: binary}}}}
      responses:
        "200":
          description: Stored
          content:
            application/json:
              schema:
                type: object
                required: [status, result]
                properties:
                  status: {type: string, enum: [SUCCESS]}
                  result: {type: object, required: [filename], properties: {filename: {type: string}}}
        "400": {$ref: "#/components/responses/Refused"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "415": {$ref: "#/components/responses/WrongType"}
    delete:
      operationId: deleteData
      summary: Remove a posted file
      responses:
        "200": {$ref: "#/components/responses/Done"}
        "400": {$ref: "#/components/responses/Refused"}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
    basic: {type: http, scheme: basic, description: "The token is the password, with any user's name."}
  parameters:
    app: {name: app, in: path, required: true, schema: {type: string, pattern: "^[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}$"}}
    id: {name: id, in: path, required: true, schema: {type: string}}
    reset: {name: reset, in: query, required: true, schema: {type: string, enum: [reboot]}}
  requestBodies:
    Application:
      description: A script, or a zip of scripts. The types that clients give to jars, eggs and wheels are accepted too.
      required: true
      content:
        text/plain: {schema: {type: string}}
        application/zip: {schema: {type: string, format: binary}}
    Config:
      description: HOCON or JSON, whatever the content type
      content:
        text/plain: {schema: {type: string}, example: "input.string = 1 chr1 1000 100000"}
        application/json: {schema: {type: object}}
  responses:
    Done: {description: SUCCESS, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    Refused: {description: The request is wrong, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    NotFound: {description: Nothing has that name, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    TooLarge: {description: The body is too large, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    WrongType: {description: The body's type or encoding is not accepted, content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}}
    Busy:
      description: NO SLOTS AVAILABLE
      headers: {Retry-After: {schema: {type: integer}}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Message"}}}
    Names: {description: The names, content: {application/json: {schema: {type: array, items: {type: string}}}}}
  schemas:
    Message:
      type: object
      additionalProperties: false
      required: [status, result]
      properties:
        status: {type: string, enum: [SUCCESS, STOPPING, ERROR, NO SLOTS AVAILABLE, CONTEXT INIT ERROR]}
        result: {type: string}
    Binary:
      type: object
      additionalProperties: false
      required: [app-name, binary-type, upload-time, jobs]
      properties:
        app-name: {type: string}
        binary-type: {type: string, enum: [Script, Zip, Jar, Egg, Wheel]}
        upload-time: {type: string, format: date-time}
        jobs: {type: array, items: {type: string}}
    Context:
      type: object
      additionalProperties: false
      required: [id, name, state, startTime, endTime, applicationId, url, pid, jobs]
      properties:
        id: {type: string, description: "Its session, as scishell log knows it"}
        name: {type: string}
        state: {type: string, enum: [RUNNING, STOPPING]}
        startTime: {type: string, format: date-time}
        endTime: {type: string, enum: [Empty]}
        applicationId: {type: string}
        url: {type: string}
        pid: {type: integer}
        jobs: {type: integer, description: How many run or wait}
    Job:
      type: object
      additionalProperties: false
      required: [jobId, status, appName, classPath, context, contextId, startTime, duration]
      properties:
        jobId: {type: string}
        status:
          type: string
          enum: [STARTED, RUNNING, FINISHED, OK, ERROR, KILLED, VALIDATION FAILED, JOB LOADING FAILED]
          description: STARTED is a job that waits for a slot. The dialect of 2014 says RUNNING for that, and OK for FINISHED.
        appName: {type: string}
        classPath: {type: string}
        context: {type: string}
        contextId: {type: string, description: The session that records the job}
        cell: {type: integer, description: The job's cell in that session}
        startTime: {type: string, format: date-time}
        duration: {type: string, example: 0.250 secs}
        result:
          nullable: true
          description: What the job returned, or else a Failure, whose stack is one string in the current dialect
        ERROR: {$ref: "#/components/schemas/Failure"}
    Failure:
      type: object
      additionalProperties: false
      required: [message, errorClass, stack]
      properties:
        message: {type: string}
        errorClass: {type: string, enum: [LoadingFailed, ValidationFailed, JobFailed, JobKilled, ContextEnded, Interrupted]}
        stack: {type: array, items: {type: string}}
    JobOrMessage:
      oneOf: [{$ref: "#/components/schemas/Job"}, {$ref: "#/components/schemas/Message"}]
